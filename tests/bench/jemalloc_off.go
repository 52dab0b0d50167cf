//go:build !jemalloc

package main

func cgoPeers() []pool { return nil }
