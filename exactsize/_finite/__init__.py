"""The mathematics of finite populations."""
