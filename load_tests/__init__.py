"""Load scenarios and benchmarks. Run each from the checkout, as `python -m load_tests.NAME`."""
