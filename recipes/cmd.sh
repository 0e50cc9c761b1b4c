# shellcheck shell=bash
# How every recipe runs its parallel jobs, unless --cmd says otherwise. See docs/recipes.md.
#
#   run.py                                   on this machine
#   slurm.py --mem 2G --partition short      on a Slurm cluster
#   /opt/kaldi/egs/wsj/s5/utils/queue.pl     or any other of Kaldi's runners, with its options

export cmd="run.py"
