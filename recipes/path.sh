# shellcheck shell=bash
# Puts pyhwr and the job runners on the PATH. Every recipe and step sources this.

PYHWR_ROOT=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
export PYHWR_ROOT
if [[ :$PATH: != *":$PYHWR_ROOT/utils:"* ]]; then
  # `pyhwr recipe` sets PYHWR_BIN to the folder that it was itself run from.
  export PATH=$PYHWR_ROOT/utils:${PYHWR_BIN:-$PYHWR_ROOT/.venv/bin}:$PATH
fi

# Kaldi's files are sorted by bytes.
export LC_ALL=C
