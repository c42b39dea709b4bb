"""What the baselines of LostSales and DualSourcing share."""
