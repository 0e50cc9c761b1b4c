"""Finding words in files of ink: what `pyhwr.find` is made of. Only reading new ink imports numpy."""
