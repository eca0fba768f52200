// Package schedule makes a keeper's decisions: when to refresh, wait, try again or
// give up, and which stored session to adopt. It does no I/O, and has no clock and
// no randomness. The time and the jitter are passed in.
//
// A keeper tells a [Plan] what has happened, through the methods in events.go, and
// asks it what to do, through those in decide.go. Nothing else can change a plan.
//
// # The margin and its windows
//
// The margin is the end of a session's life, about a third of it, and a refresh is
// due when it begins.
//
// A signed challenge may have made a session even if no answer came, and Turnkey
// evicts a user's oldest session at the eleventh. So a session is signed for at most
// four times, which is its budget. Each signature gets a window, an equal share of
// the time that is left, and the signed request is re-sent until its window ends.
// A spell of trouble thus cannot use up the signatures at once, and the last one
// comes late enough to outlast it.
//
//	issued                     due                             expiry
//	  |-------------------------|---1---|---2---|---3---|---4---|
//	                            |<----------- margin ---------->|
package schedule
