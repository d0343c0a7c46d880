"""A panel's trips and household-weeks."""
