# shellcheck shell=bash
# Puts pyhwr and the job runners on the PATH. Every recipe and step sources this.

PYHWR_ROOT=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
export PYHWR_ROOT
if [[ :$PATH: != *":$PYHWR_ROOT/utils:"* ]]; then
  [[ ! -d $PYHWR_ROOT/.venv/bin ]] || PATH=$PYHWR_ROOT/.venv/bin:$PATH
  export PATH=$PYHWR_ROOT/utils:$PATH
fi

# Kaldi's files are sorted by bytes.
export LC_ALL=C
