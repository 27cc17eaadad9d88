// The interface between a profile and the driver, for editors and `tsc --checkJs`.
//
// Begin a profile with these two lines, and give each handler its type:
//
//   // @ts-check
//   /// <reference path="udd.d.ts" />
//
//   /** @type {Udd.OnData} */
//   function onData(info) { ... }

/** Writes a line to the event log. */
declare function log(message: string): void;

/** Sets the number of entries that the cache holds: 10,000 at most, and by default. */
declare function initializeCache(maxSize?: number): void;

/** Gives "error" if the cache is full, or the value is longer than 4,096 characters. */
declare function writeToCache(key: string, value: unknown): "success" | "error";

/** `value` is undefined for a key that the cache does not hold. */
declare function readFromCache(key: string): { key: string; value: any };

interface Performance {
  /** Milliseconds on a clock that never steps, unlike `Date`. Use it for ages and timers. */
  now(): number;
}
declare var performance: Performance;

declare namespace Udd {
  // Every profile

  /** Called once, before any other handler. */
  type OnProfileLoad = () => {
    version: "2.0";
    /** Client (the default) connects to the device, Server waits for it, File works on files. */
    mode?: "Client" | "Server" | "File";
  };

  /** Called once for each tag, configured or dynamic. */
  type OnValidateTag = (info: { tag: UnvalidatedTag }) => Validation;

  /** Called before the first request if the device has an `input`, and after each change. */
  type OnProfileInputsChange = (info: { stringInput: string }) => { valid: boolean };

  // Client and Server mode

  /** Begins a read of one bulk, or a write of one tag. A retry calls it again. */
  type OnTagsRequest = (info: Request) => Result;

  /** Called with bytes as they arrive: part of a message, or several. For UDP, one datagram. */
  type OnData = (info: Partial<Request> & { data: Bytes }) => Result;

  /** Optional, and unknown to Kepware. Called between one TCP connection and the next. */
  type OnConnectionReset = (info: {
    /** The device's `serve_offline`: its tags are read also while it is not connected. */
    serveOffline: boolean;
  }) => void;

  // File mode

  /** Begins a read of one bulk, or a write of one tag. */
  type OnFileTagsRequest = (info: Request) => FileResult;

  /** Called when the operation that a handler asked for has ended. */
  type OnFileOperations = (
    info: Partial<Request> & {
      lastOperation: FileOperation;
      lastOperationResult: FileOperationResult;
      lastFileOrPath: string;
      /**
       * What was read; or how many bytes were written, as four bytes with the lowest first.
       * ListDir, which is unknown to Kepware, gives the 10,000 newest files, the newest first: for
       * each, `TIME SIZE NAME` in UTF-8 and a zero byte. TIME is in microseconds since 1970.
       */
      data?: Bytes;
    },
  ) => FileResult;

  /** Called ahead of a request, for each change in the watched directory. */
  type OnFileChange = (
    info: Partial<Request> & {
      change: "Created" | "Deleted" | "RenamedFrom" | "RenamedTo" | "Modified" | "Invalid";
      fileOrPath: string;
      /**
       * Unknown to Kepware. Files that were created, modified or renamed just before this change.
       * That was not reported, because they have gone since. Absent if there are none.
       */
      skipped?: string[];
    },
  ) => FileResult;

  // Tags

  type ElementType =
    | "Boolean" | "String" | "Float" | "Double"
    | "Char" | "Byte" | "Short" | "Word" | "Long" | "DWord" | "LLong" | "QWord";

  type DataType = ElementType | `${ElementType} Array` | "BCD" | "LBCD" | "Date";

  /** A 64-bit integer beyond 2^53 is a bigint. */
  type Scalar = number | bigint | boolean | string;

  type Value = Scalar | Scalar[];

  /** Numbers from 0 to 255. */
  type Bytes = number[];

  interface UnvalidatedTag {
    address: string;
    /** "Default" leaves the choice to the profile, which must then make it. */
    dataType: DataType | "Default";
    readOnly: boolean;
  }

  /** What is left out stays as it was configured. */
  interface Validation {
    valid: boolean;
    /** The spelling by which the other handlers will know the tag. */
    address?: string;
    dataType?: DataType;
    readOnly?: boolean;
    /** Tags with the same number are read together, 8,000 at most. Arrays are read alone. */
    bulkId?: number;
    /** The length of an array, and only of an array: 1 to 1,000, or to 50 for strings. */
    arrayColumns?: number;
  }

  interface Tag {
    address: string;
    dataType: DataType;
    readOnly: boolean;
    bulkId?: number;
    arrayColumns?: number;
    /** The value to write. A read's tags have none. */
    value?: Value;
  }

  /** Needs a value, or the quality "Bad". With neither, the whole bulk is Bad. */
  interface CompletedTag {
    address: string;
    /** Converted to the tag's type. What does not fit makes the tag Bad. */
    value?: Value;
    quality?: "Good" | "Uncertain" | "Bad";
    /** Needed only where a bulk has one address with two types. */
    dataType?: DataType;
    /**
     * Unknown to Kepware. The source time: a Date, ISO 8601 text, or milliseconds since 1970.
     * By default it is the present. Give a value from a cache the same time in each poll.
     */
    timestamp?: Date | string | number;
  }

  // Transactions

  /** Where these are optional, both are absent while no request is pending. */
  interface Request {
    type: "Read" | "Write";
    tags: Tag[];
  }

  interface Result {
    /** Receive waits for bytes. Complete ends the request. Fail ends it as a device failure. */
    action: "Receive" | "Complete" | "Fail";
    /** Sent to the device, with Receive or Complete. */
    data?: Bytes;
    /**
     * With Complete, the result of a read. All others are published at once, in order: those that
     * come with Receive, with no request pending, or that the request did not ask for.
     */
    tags?: CompletedTag[];
    /** Unknown to Kepware. With Complete or Fail: closes the connection, after `data` is sent. */
    closeConnection?: boolean;
  }

  interface FileResult {
    /** Operate runs `operations`, and then calls `onFileOperations`. */
    action: "Operate" | "Complete" | "Fail";
    operations?: [FileOperation];
    /** Relative to `base_path`. By default `file_name`, or for a watch or a list the folder. */
    fileOrPath?: string;
    /**
     * - OpenFile: four flags. Access: 0 read, 1 write, 2 both. Kind: 0 binary, 1 text.
     *   Sharing: 0 none, 1 no writers, 2 no readers, 3 any.
     *   Creation: 0 must exist, 1 create or empty, 2 create if missing.
     * - ReadLine: where from. 0 the current position, 1 the start, 2 the end.
     * - WriteLine: 2, for the end of the file, and then the text.
     * - WriteFile: the contents.
     * - MoveFile: the new path.
     */
    data?: Bytes;
    tags?: CompletedTag[];
  }

  type FileOperation =
    | "OpenFile" | "CloseFile" | "ReadFile" | "WriteFile" | "ReadLine" | "WriteLine"
    | "CreateFile" | "MoveFile" | "DeleteFile" | "AsyncWatchDir" | "AsyncUnwatchDir"
    | "ListDir";

  type FileOperationResult =
    | "Success"
    | "End of file"
    | "Access denied"
    | "Bad path"
    | "Bad seek"
    | "Directory does not exist"
    | "Directory path has syntax error"
    | "Directory path must be relative to Base Path"
    | "Directory path traversal not allowed"
    | "Disk full"
    | "File already closed"
    | "File already open"
    | "File is not open"
    | "File not found"
    | "File to be created already exists"
    | "File too large"
    | "Generic file exception"
    | "Hard IO"
    | "Internal error"
    | "Invalid file"
    | "Invalid open flags provided"
    | "Invalid position value provided"
    | "Lock violation"
    | "No active watch on specified directory"
    | "No file specified in path"
    | "Operation not supported for file opened in binary mode"
    | "Operation not supported for file opened in text mode"
    | "Path cannot end in a '.'"
    | "ReadLine only supports 1 data byte"
    | "Sharing violation"
    | "Too many open files"
    | "Write data too large"
    | "WriteFile requires at least 1 data byte"
    | "WriteLine requires at least 2 data bytes";
}
