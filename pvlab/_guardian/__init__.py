"""The process that makes the bench safe if pvlab is killed, crashes or stands still."""
