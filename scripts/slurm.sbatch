#!/usr/bin/env bash
# Runs spoc under SLURM, and puts the job back into the queue until the run is finished.
# Usage: sbatch scripts/slurm.sbatch /path/to/spoc FILE.prm [spoc's options]
#
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Ten minutes before the end, SIGUSR1 goes to the ranks, and they write a checkpoint.
#SBATCH --signal=USR1@600

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Unless the cluster or SLURM_MPI_TYPE says otherwise, srun gives the ranks no way to find each other.
if [ -z "${SLURM_MPI_TYPE:-}" ] && scontrol show config | grep -Eq '^MpiDefault *= (none|\(null\))' &&
  srun --mpi=list 2>&1 | grep -q pmix; then
  export SLURM_MPI_TYPE=pmix
fi

# Without a checkpoint, --resume starts from the beginning. Where a cluster kills all ranks once one
# has ended with a status other than 0, srun would report the kill in place of the status 4. If a
# rank dies, the others get a minute, and do not wait for it until the time limit.
export SLURM_WAIT=${SLURM_WAIT:-60}
srun --kill-on-bad-exit=0 "$@" --resume
status=$?
# The signal may come while the ranks start, before they listen for it.
[ "$status" -ne $((128 + $(kill -l USR1))) ] || status=4

if [ "$status" -eq 4 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${SPOC_MAX_REQUEUES:-50}" ]; then
  exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
