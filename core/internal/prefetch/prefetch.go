// Package prefetch asks the processor for memory that is about to be used. Unlike a load, that neither
// waits nor faults, whatever the address.
package prefetch

// Span is how many bytes [Ends] is meant for: its two cache lines, and one that the processor fetches with each.
const Span = 256
