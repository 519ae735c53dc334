"""The states that give way where a table or a figure has no room for both a vegetation and its plants."""

MINOR_STAGES = ("seeds", "seedlings", "juveniles", "pupae")  # The adults and the larvae stand for these.
