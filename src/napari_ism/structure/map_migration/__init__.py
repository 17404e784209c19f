"""Time maps to depth maps along rays, and back."""
