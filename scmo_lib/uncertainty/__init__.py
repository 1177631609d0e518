"""Ways to make a model robust to uncertain data. Import the module that you need."""
