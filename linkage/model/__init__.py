"""The Fellegi-Sunter model: chance agreement, true agreement, and the weight of a case."""
