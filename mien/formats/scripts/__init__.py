"""Scripts for an agent: events, BML and EmotionML."""
