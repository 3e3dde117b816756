"""Design points and curvatures in standard normal space."""
