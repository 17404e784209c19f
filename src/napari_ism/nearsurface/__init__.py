"""First breaks, refraction tomography and statics."""
