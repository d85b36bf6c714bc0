import { badArgument } from '../../base/arguments.js'

/** Electron's `MessagePortMain`, or the `MessagePort` of a page or of Node. */
export interface Port {
  /** Sends a message to the other end. */
  postMessage(message: unknown): void
  /** Starts the delivery of messages. */
  start(): void
  /** Disconnects the port. */
  close(): void
}

type Listen = (type: 'message' | 'close', listener: (event: { data?: unknown }) => void) => void

/** Starts a port. `onClose` is for when the other end has gone. */
export function listen(port: Port, onMessage: (message: unknown) => void, onClose: () => void): void {
  // Node's port has both methods, and only the first gives an event as the other two ports do.
  const { addEventListener, on, postMessage, start } = Object(port)
  const add: Listen | undefined = addEventListener ?? on
  if ([add, postMessage, start].some((method) => typeof method !== 'function')) {
    throw badArgument('The port', 'a MessagePort or a MessagePortMain', port)
  }
  add?.call(port, 'message', (event) => onMessage(event.data))
  add?.call(port, 'close', () => onClose())
  port.start()
}
