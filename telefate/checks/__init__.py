"""What is worth a look in a study, beyond what reading it shows."""
