"""The example studies, and the synthetic lists that they run on."""
