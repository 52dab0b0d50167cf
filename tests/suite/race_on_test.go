//go:build race

package suite

const raceBuild = true
