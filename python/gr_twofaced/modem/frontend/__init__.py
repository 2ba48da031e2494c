"""The received samples: holding them, and ridding them of spurs, DC and impulses."""
