"""From a file of ink to text: what `pyhwr.Recognizer` is made of."""
