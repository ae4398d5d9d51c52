"""The simple epidemic, in which nobody recovers."""
