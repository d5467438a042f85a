packages:
  - packages/*
  - examples

# `pnpm test` and `pnpm demo` install what is missing, so each is the only command a fresh clone needs.
verifyDepsBeforeRun: install

# Under the system's shell, stopping the demo with Ctrl-C would be reported as a failure.
shellEmulator: true

onlyBuiltDependencies:
  - esbuild

ignoredBuiltDependencies:
  - msgpackr-extract
