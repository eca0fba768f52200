package auth

// Nonce is for checking against Turnkey's example, whose private key is not known.
var Nonce = nonceOf
