"""What LostSales and DualSourcing share: demand in whole lots, and the scale of an order."""
