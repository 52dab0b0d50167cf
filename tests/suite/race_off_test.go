//go:build !race

package suite

const raceBuild = false
