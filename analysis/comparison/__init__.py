"""Counter against mileage: scoring each basis, the verdict, and what follows from it."""
