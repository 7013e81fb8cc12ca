/** The person's own browser. */
export interface Browser {
  /** No other user may see the link, so it must be in no argument list. */
  open: (link: string, onFailure: () => void) => void;
  /** Removes whatever `open` left that holds the link. */
  clearUp: () => void;
}

/** What the server needs of the program that starts it. */
export interface Host {
  version: string;
  browser: Browser;
  /** Tells the person, and not the model. */
  tell: (message: string) => void;
}
