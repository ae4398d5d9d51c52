"""The former home of `network`, until its importers follow it to the models."""

from exactsize._models.network import network as network
