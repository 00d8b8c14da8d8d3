PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEVELOPMENT := $(VENV)/.demo,rtl,dev
NOISE := 0.001 0.002 0.003 0.005 0.007 0.01

.PHONY: demo test lint benchmark

# $(VENV)/.EXTRA records that an extra is installed. The hook is copied even by an editable install.
$(VENV)/.%: pyproject.toml sinter_coset/plugin/hook.py
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

demo: $(VENV)/.demo
	rm -rf out/demo && mkdir -p out/demo
	for d in 3 5 7; do for p in $(NOISE); do \
	  $(BIN)/stim gen --code surface_code --task rotated_memory_x --distance $$d --rounds $$d \
	    --after_clifford_depolarization $$p --before_round_data_depolarization $$p \
	    --before_measure_flip_probability $$p --after_reset_flip_probability $$p \
	    --out out/demo/d=$$d,p=$$p.stim || exit 1; done; done
	$(BIN)/sinter collect --circuits out/demo/*.stim --decoders coset_ensemble pymatching \
	  --metadata_func auto --max_shots 1000000 --max_errors 2000 --processes auto --quiet \
	  --save_resume_filepath out/demo/stats.csv
	$(BIN)/sinter plot --in out/demo/stats.csv --x_func m.p --xaxis '[log]Physical error rate' \
	  --group_func "{'label': f'd={m.d} {decoder}', 'color': m.d, 'marker': decoder, 'linestyle': decoder}" \
	  --ymin 0.00001 --title 'Rotated surface code, d rounds' --fig_size 900 600 --out out/demo/threshold.png
	@echo "Threshold curves: out/demo/threshold.png"

# The second pass repeats the kernels' tests with numba's bounds checks on.
test: $(DEVELOPMENT)
	$(BIN)/pytest -q -n 2
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/graph tests/decoding

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.demo
	$(BIN)/python examples/benchmarks/compare.py
	$(BIN)/python examples/benchmarks/costs.py
