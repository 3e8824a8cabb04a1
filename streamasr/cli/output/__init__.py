"""What commands write: events, transcripts and progress."""
