"""From stored cells to Q at any Mach number, reduced frequency and amplitude between them."""
