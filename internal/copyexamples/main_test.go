package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	sources = "../../templates/examples"
	copies  = "../../generated/bytebuf"
)

func TestCopiesAreFresh(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "example_gone_test.go"), []byte(header), 0o600))
	require.NoError(t, update(sources, dir))
	want, err := read(dir)
	require.NoError(t, err)
	require.NotEmpty(t, want)
	have, err := read(copies)
	require.NoError(t, err)
	assert.Equal(t, want, have, "run go generate")
}

func TestMissingSourceChangesNothing(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "example_test.go")
	require.NoError(t, os.WriteFile(name, []byte(header), 0o600))
	require.ErrorIs(t, update(filepath.Join(dir, "missing"), dir), os.ErrNotExist)
	assert.FileExists(t, name)
}
