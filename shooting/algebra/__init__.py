"""The linear algebra that multiple shooting and collocation share."""
