//go:build !jemalloc

package main

const buildTags = ""

func cgoPeers() []pool { return nil }
