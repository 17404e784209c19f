"""What the mouse does, the same in the scene, the map and the section."""
