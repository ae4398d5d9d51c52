"""The page of ``exactsize serve``. It asks only the public API, so whatever it shows, a script can reproduce."""
