// Package build turns build tags into constants, so that checks which only some
// builds make are ordinary code that the compiler drops from the others.
package build

// Checked reports whether Unsafe handles must catch every use after release.
const Checked = Race || Debug
