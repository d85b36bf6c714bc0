/** The version of all that crosses a port or a socket. Ends whose versions differ refuse each other. */
export const PROTOCOL = 5
