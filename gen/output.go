package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// A change is what must happen to one file of the output folder.
type change struct {
	name    string
	content []byte // nil to remove the file
	exists  bool
}

// plan compares the folder with what it should hold. It changes nothing, and refuses to
// replace anything that gen did not write.
func plan(dir string, files map[string][]byte) (changes []change, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	missing := maps.Clone(files)
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		var have []byte
		if e.Type().IsRegular() && filepath.Ext(path) == ".go" {
			if have, err = os.ReadFile(path); err != nil {
				return nil, err
			}
		}
		want := files[e.Name()]
		delete(missing, e.Name())
		switch ours := bytes.HasPrefix(have, []byte(marker)); {
		case !ours && want != nil:
			return nil, fmt.Errorf("%s is in the way, and gen did not write it", path)
		case ours && !bytes.Equal(bytes.ReplaceAll(have, []byte("\r\n"), []byte("\n")), want): // git may have added the CRs
			changes = append(changes, change{e.Name(), want, true})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		changes = append(changes, change{name: name, content: files[name]})
	}
	return changes, nil
}

// apply makes all the changes or none. It writes the new files to a staging folder first,
// and moves the old ones there, so that what remains is renames that it can undo.
func apply(dir string, changes []change, rename func(from, to string) error) (err error) {
	_, created := outermostMissing(dir)
	defer func() {
		if err != nil && created != "" {
			_ = os.RemoveAll(created) // the error that matters is err
		}
	}()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	stage, err := os.MkdirTemp(dir, ".bufsmith")
	if err != nil {
		return err
	}
	var moves []move
	for _, c := range changes {
		path, staged := filepath.Join(dir, c.name), filepath.Join(stage, c.name)
		if c.exists {
			moves = append(moves, move{path, staged + ".old"})
		}
		if c.content != nil {
			moves = append(moves, move{staged, path})
			if err := os.WriteFile(staged, c.content, 0o666); err != nil {
				return errors.Join(err, os.RemoveAll(stage))
			}
		}
	}
	for done, m := range moves {
		if err = rename(m.from, m.to); err == nil {
			continue
		}
		for _, m := range slices.Backward(moves[:done]) {
			if undo := rename(m.to, m.from); undo != nil {
				return fmt.Errorf("%w; undoing failed too, and the old files are in %s: %w", err, stage, undo)
			}
		}
		break
	}
	return errors.Join(err, os.RemoveAll(stage))
}

type move struct{ from, to string }

// outermostMissing splits the way to dir into its last folder that exists and the first
// that does not, which is "" if dir exists.
func outermostMissing(dir string) (existing, missing string) {
	for existing = filepath.Clean(dir); ; missing, existing = existing, filepath.Dir(existing) {
		if _, err := os.Lstat(existing); !errors.Is(err, fs.ErrNotExist) || existing == filepath.Dir(existing) {
			return existing, missing
		}
	}
}
