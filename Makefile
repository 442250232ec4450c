# Each target installs what it needs into .venv, on Debian 12 or 13.

PYTHON := .venv/bin/python
# Open MPI refuses root, and more ranks than cores, unless told. Debian 12 and 13 spell that differently.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe := 1
export PRTE_MCA_rmaps_default_mapping_policy := :oversubscribe

.PHONY: demo test lint docs paper accuracy bench inversion stacks paraview cluster

demo: .venv/solver.done
	mpirun -n 2 $(PYTHON) -m pchdg mpi_runs/synthetic.yaml
	@echo "The picture is results/synthetic/pressure.png; open solution.xdmf beside it in ParaView."

test: .venv/test.done
	$(PYTHON) -m compileall -q pchdg
	mpirun -n 2 $(PYTHON) -m pchdg doctor
	$(PYTHON) -m pytest -n 2 --dist worksteal -m 'not alone'
	$(PYTHON) -m pytest -m alone

lint: .venv/lint.done
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	shellcheck -x .ci/run docker/*.sh tests/cluster/*.sh mpi_runs/*.sh mpi_runs/*.slurm mpi_runs/*.pbs

docs: .venv/solver.done
	$(PYTHON) -m pchdg.case.manual > docs/case-file.md

paper: .venv/solver.done
	$(PYTHON) -m benchmarks.paper $(ARGS)

accuracy: .venv/solver.done
	$(PYTHON) -m benchmarks.accuracy $(ARGS)

# A peer that does not install fails in the race, which goes on without it.
bench: .venv/solver.done
	-$(MAKE) --no-print-directory --keep-going .venv-ngsolve/peer.done .venv-devito/peer.done
	$(PYTHON) -m benchmarks.race $(ARGS)

inversion: .venv/solver.done
	-$(MAKE) --no-print-directory .venv-devito/peer.done
	$(PYTHON) -m benchmarks.inversion $(ARGS)

stacks:
	docker/stacks.sh $(ARGS)

paraview: .venv/test.done .venv-paraview/unpacked.done
	PCHDG_PARAVIEW=.venv-paraview $(PYTHON) -m pytest tests/paraview/check.py

cluster: .venv/test.done .venv-slurm/unpacked.done
	MORE_PACKAGES=iproute2 docker/install.sh .venv
	$(PYTHON) -m pchdg doctor
	tests/cluster/cluster.sh .venv-slurm $(PYTHON) -m pytest -v tests/cluster/check.py $(ARGS)

SETUP := pyproject.toml docker/install.sh docker/packages.txt

.venv/solver.done: $(SETUP)
	docker/install.sh .venv -e .
	@touch $@

.venv/test.done: $(SETUP)
	MORE_PACKAGES=git docker/install.sh .venv -e '.[test]'
	@touch $@ .venv/solver.done

.venv/lint.done: $(SETUP)
	MORE_PACKAGES=shellcheck docker/install.sh .venv -e '.[lint]'
	@touch $@ .venv/solver.done

# Installing ParaView would add a SciPy, a matplotlib and a BLAS to the system's, which the venv sees.
.venv-paraview/unpacked.done: docker/unpack.sh
	$< $(@D) python3-paraview
	@touch $@

# Installing Slurm would add users and start daemons. Its PMIx plugin opens libpmix-dev's libpmix.so.
.venv-slurm/unpacked.done: docker/unpack.sh | .venv/test.done
	$< $(@D) slurmctld slurmd slurm-client munge libpmix-dev
	@touch $@

# Devito compiles its loops with gcc.
.venv-%/peer.done: benchmarks/peers/%.txt | .venv/solver.done
	@echo "Installing the peer $* into $(@D)"
	test $* != devito || command -v gcc || MORE_PACKAGES='gcc libc6-dev' docker/install.sh .venv -e .
	/usr/bin/python3 -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet -r $<
	@touch $@
