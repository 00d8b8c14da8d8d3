PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEVELOPMENT := $(VENV)/.demo,rtl,cluster,estimate,dev
RTL := $(wildcard rtl/*.sv rtl/*/*.sv)
NOISE := 0.0005 0.001 0.002 0.003 0.005 0.007 0.01

.PHONY: demo test test-quick test-long test-floors test-newest test-wine lint docs zoo benchmark hypergraphs sweep erasure estimates hardware mutants synth fmax paper

# $(VENV)/.EXTRA records that an extra is installed. The hook is copied even by an editable install.
$(VENV)/.%: pyproject.toml sinter_coset/plugin/hook.py
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --prefer-binary --editable '.[$*]'
	touch $@

demo: $(VENV)/.demo
	rm -rf out/demo && mkdir -p out/demo
	for d in 3 5 7; do for p in $(NOISE); do \
	  $(BIN)/stim gen --code surface_code --task rotated_memory_x --distance $$d --rounds $$d \
	    --after_clifford_depolarization $$p --before_round_data_depolarization $$p \
	    --before_measure_flip_probability $$p --after_reset_flip_probability $$p \
	    --out out/demo/d=$$d,p=$$p.stim || exit 1; done; done
	for run in 'coset_ensemble_fast --max_shots 30000000' 'pymatching --max_shots 1000000'; do \
	  $(BIN)/sinter collect --circuits out/demo/*.stim --decoders $$run --max_errors 500 \
	    --metadata_func auto --processes auto --quiet --save_resume_filepath out/demo/stats.csv || exit 1; done
	$(BIN)/sinter plot --in out/demo/stats.csv --x_func m.p --xaxis '[log]Physical error rate' \
	  --group_func "{'label': f'd={m.d} {decoder}', 'color': m.d, 'marker': decoder, 'linestyle': decoder}" \
	  --ymin 0.0000003 --title 'Rotated surface code, d rounds' --fig_size 900 600 --out out/demo/threshold.png
	@echo "Threshold curves: out/demo/threshold.png"

# The second pass repeats the tests of odd shapes with numba's bounds checks on.
test: $(DEVELOPMENT)
	$(BIN)/pytest -q -n 2 --dist loadgroup
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 -m 'shapes and not long' tests

# Leaves out what builds RTL, installs the package or starts other processes.
test-quick: $(DEVELOPMENT)
	$(BIN)/pytest -q -n 2 -m 'not slow and not long' tests

# What does not fit in CI.
test-long: $(DEVELOPMENT) $(VENV)/.peers $(VENV)/.synth $(VENV)/.paper
	$(BIN)/pytest -q -n 2 -m long

# Every dependency at its declared lower bound. ScaLERQEC needs a newer numpy, so estimates are left out.
test-floors:
	rm -rf out/floors && $(PYTHON) -m venv out/floors
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > out/floors/floors.txt
	out/floors/bin/pip install --quiet --requirement out/floors/floors.txt --editable '.[demo,rtl,cluster]' \
	  networkx pytest pytest-xdist rustworkx
	out/floors/bin/pytest -q -n 2 -m 'not slow and not long' --ignore tests/estimation tests

NEWEST ?= python3.14
test-newest:
	rm -rf out/newest && $(NEWEST) -m venv out/newest
	out/newest/bin/pip install --quiet --editable '.[demo,rtl,cluster,estimate]' networkx pytest pytest-xdist rustworkx
	out/newest/bin/pytest -q -n 2 -m 'not slow and not long' tests

test-wine: $(VENV)/.demo
	PIP=$(abspath $(BIN)/pip) .ci/wine out/wine

docs: $(VENV)/.demo
	$(BIN)/python -m docs.refresh

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/verible-verilog-format --flagfile=.verible-format --verify --inplace $(RTL)
	$(BIN)/verible-verilog-lint --rules=line-length=length:110,explicit-parameter-storage-type=exempt_type:string $(RTL)
	mkdir -p out/lint
	$(BIN)/stim gen --code surface_code --task rotated_memory_x --distance 5 --rounds 5 \
	  --after_clifford_depolarization 0.001 --out out/lint/circuit.stim
	for options in '' '--graph paper --candidates 1 --no_bank_hashing --no_single_coset_skip' \
	    --correlated --stream --doubt=4 '--stream --doubt=20'; do \
	  $(BIN)/sinter-coset rtl --circuit out/lint/circuit.stim --out out/lint $$options > /dev/null && \
	  $(BIN)/verilator-cli --lint-only -Wall --assert -F out/lint/sources.f || exit 1; done
	$(BIN)/python -c 'from benchmarks.families.erasures import *; print(erased_memory(3, 0.001, 0.01, 9))' > out/lint/erased.stim
	for options in --correlated --stream; do \
	  $(BIN)/sinter-coset rtl --circuit out/lint/erased.stim --out out/lint $$options > /dev/null && \
	  $(BIN)/verilator-cli --lint-only -Wall --assert -F out/lint/sources.f || exit 1; done

# FILES may name more circuits or error models to audit.
zoo: $(VENV)/.demo
	$(BIN)/python -m benchmarks.zoo $(FILES)

benchmark: $(VENV)/.demo
	for script in collection costs erasures gaps fits; do $(BIN)/python -m benchmarks.$$script || exit 1; done
	for table in errors pace threads; do $(BIN)/python -m benchmarks.windows $$table || exit 1; done

hypergraphs: $(VENV)/.peers
	$(BIN)/python -m benchmarks.hypergraphs families --seconds 30

sweep: $(VENV)/.demo
	for options in '' --correlated '--correlated --rotated'; do \
	  $(BIN)/python -m benchmarks.sweep --seconds 1 $$options || exit 1; done

erasure: $(VENV)/.demo
	rm -rf out/erasure && mkdir -p out/erasure
	$(BIN)/python examples/erasure_threshold.py out/erasure
	$(BIN)/sinter collect --circuits out/erasure/*.stim --decoders coset_ensemble --max_shots 30000 \
	  --metadata_func auto --processes auto --quiet --save_resume_filepath out/erasure/stats.csv
	$(BIN)/sinter plot --in out/erasure/stats.csv --x_func m.p --xaxis 'Erasure probability' \
	  --group_func "f'd={m.d}'" --title 'Rotated surface code, code capacity' --fig_size 800 500 \
	  --ymin 0.005 --out out/erasure/threshold.png

estimates: $(VENV)/.estimate
	mkdir -p out
	for table in coverage ratios; do \
	  $(BIN)/python -m benchmarks.estimates $$table --out out/rates.png || exit 1; done

hardware: $(VENV)/.demo
	mkdir -p out
	for options in '' --doubt --band --engines '--sweep 1.2'; do $(BIN)/python -m benchmarks.hardware $$options || exit 1; done
	$(BIN)/python -m benchmarks.erasures --hardware
	for table in accuracy pace limits plot; do \
	  $(BIN)/python -m benchmarks.stream $$table --out out/stream_latency.png || exit 1; done

mutants: $(DEVELOPMENT)
	$(BIN)/python -m cocotb_tests.mutants

synth: $(VENV)/.synth
	$(BIN)/python -m benchmarks.synthesis area \
	  paper,3,24 paper,9,1 paper,9,24 paper,15,24 weighted,11,24 correlated,11,4 stream,11,4
	$(BIN)/python -m benchmarks.synthesis area --table area_small \
	  correlated,5,4 correlated+doubt,5,4 correlated+heralds,5,4 stream,5,4 stream+doubt,5,4 stream+heralds,5,4

fmax: $(VENV)/.synth
	$(BIN)/python -m benchmarks.synthesis clock correlated,5,4 correlated+doubt,5,4 stream,5,4 stream+doubt,5,4
	$(BIN)/python -m benchmarks.synthesis clock --table clock_large \
	  correlated+heralds,5,4 stream+heralds,5,4 correlated,11,4 stream,11,4

# EFFORT multiplies the shots and the time of the estimates. A second run resumes from out/paper.
EFFORT ?= 1
paper: $(VENV)/.paper
	$(BIN)/python -m benchmarks.paper.collect out/paper/stats.csv --effort $(EFFORT)
	$(BIN)/python -m benchmarks.paper.anneal out/paper/stats.csv --effort $(EFFORT)
	$(BIN)/python -m benchmarks.paper.draw out/paper/stats.csv
