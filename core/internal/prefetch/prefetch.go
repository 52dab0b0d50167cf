// Package prefetch asks the processor for memory that is about to be used. Unlike a load, that neither
// waits nor faults, whatever the address.
package prefetch
