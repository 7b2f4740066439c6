"""The one calculation path: daily run, back-test, replay and restatement."""
