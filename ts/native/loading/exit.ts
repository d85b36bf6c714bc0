/**
 * Has `process.exit()` call `close` after the last `exit` listener, which may still write.
 *
 * On Windows the addon cannot close its databases as the process ends, since by then all other threads are gone.
 * `process.reallyExit` is the last step that Node takes in JavaScript.
 */
export function closeOnExit(close: () => void): void {
  const host = process as { reallyExit?: (code?: number) => void }
  const { reallyExit } = host
  if (reallyExit === undefined) return
  host.reallyExit = (code) => {
    close()
    reallyExit.call(process, code)
  }
}
