"""From `say` events to utterances, with feedback and feelings at their words."""
