(* Characters and strings are constructors around a code and a list, which only this file sees. *)
let chars_helper (String_ chars) = chars
let string_helper chars = String_ chars

let int_of_char (Char_ code) = code
let character_helper code = Char_ code
let char_of_int n = if 0 <= n && n <= 255 then character_helper n else assert false
let ( ^ ) a b = string_helper (chars_helper a @ chars_helper b)
let digit_helper n = character_helper (48 + n)
let rec digits_helper n = if n < 10 then [digit_helper n] else digits_helper (n / 10) @ [digit_helper (n mod 10)]
let string_of_int n = string_helper (if n < 0 then '-' :: digits_helper (- n) else digits_helper n)
let string_of_bool b = if b then "true" else "false"
let bool_of_string_opt = function "true" -> Some true | "false" -> Some false | _ -> None
let bool_of_string s = Option.get (bool_of_string_opt s)

let escape_helper quote c =
  let code = int_of_char c in
  match c with
  | '\n' -> ['\\'; 'n']
  | '\t' -> ['\\'; 't']
  | '\r' -> ['\\'; 'r']
  | '\b' -> ['\\'; 'b']
  | _ when c = quote || c = '\\' -> ['\\'; c]
  | _ when ' ' <= c && c <= '~' -> [c]
  | _ -> ['\\'; digit_helper (code / 100); digit_helper (code / 10 mod 10); digit_helper (code mod 10)]

module Char = struct
  type t = char

  let code c = int_of_char c
  let chr n = char_of_int n
  let escaped c = string_helper (escape_helper '\'' c)
  let lowercase_ascii c = if 'A' <= c && c <= 'Z' then character_helper (code c + 32) else c
  let uppercase_ascii c = if 'a' <= c && c <= 'z' then character_helper (code c - 32) else c
  let compare a b = code a - code b
  let equal (a : char) b = a = b
end

let rec value_helper base acc chars =
  match chars with
  | [] -> Some acc
  | '_' :: rest -> value_helper base acc rest
  | c :: rest ->
      let c = Char.lowercase_ascii c in
      let digit = if '0' <= c && c <= '9' then Char.code c - 48 else if 'a' <= c then Char.code c - 87 else base in
      if digit < base then value_helper base (base * acc + digit) rest else None

let magnitude_helper base chars = match chars with [] | '_' :: _ -> None | _ -> value_helper base 0 chars

let int_of_string_opt s =
  let sign, chars =
    match chars_helper s with '-' :: rest -> (-1, rest) | '+' :: rest -> (1, rest) | chars -> (1, chars)
  in
  (* With a prefix, the numbers above max_int wrap around. *)
  let wrap n = if n > max_int then n + 2 * min_int else n in
  let prefixed base digits =
    Option.bind (magnitude_helper base digits) (fun n -> if n > 2 * max_int + 1 then None else Some (wrap (sign * wrap n)))
  in
  match chars with
  | '0' :: ('x' | 'X') :: digits -> prefixed 16 digits
  | '0' :: ('o' | 'O') :: digits -> prefixed 8 digits
  | '0' :: ('b' | 'B') :: digits -> prefixed 2 digits
  | '0' :: ('u' | 'U') :: digits -> prefixed 10 digits
  | _ -> Option.bind (magnitude_helper 10 chars) (fun n -> if min_int <= sign * n && sign * n <= max_int then Some (sign * n) else None)

let int_of_string s = Option.get (int_of_string_opt s)

module String = struct
  type t = string

  let empty = ""
  let length s = List.length (chars_helper s)
  let get s i = List.nth (chars_helper s) i
  let init n f = string_helper (List.init n f)
  let make n c = init n (fun _ -> c)
  let cat a b = a ^ b
  let rec concat sep parts = match parts with [] -> "" | [only] -> only | part :: rest -> part ^ sep ^ concat sep rest
  let equal (a : string) b = a = b
  let compare (a : string) b = compare a b
  let rec take_helper n xs = match xs with x :: rest when n > 0 -> x :: take_helper (n - 1) rest | _ -> []
  let rec drop_helper n xs = match xs with _ :: rest when n > 0 -> drop_helper (n - 1) rest | _ -> xs

  let sub s start count =
    if start < 0 || count < 0 || start + count > length s then assert false
    else string_helper (take_helper count (drop_helper start (chars_helper s)))

  let starts_with ~prefix s = take_helper (length prefix) (chars_helper s) = chars_helper prefix
  let ends_with ~suffix s = drop_helper (length s - length suffix) (chars_helper s) = chars_helper suffix
  let contains s c = List.mem c (chars_helper s)

  let rec split_helper sep chars =
    match chars with
    | [] -> ([], [])
    | c :: rest ->
        let field, others = split_helper sep rest in
        if c = sep then ([], string_helper field :: others) else (c :: field, others)

  let split_on_char sep s =
    let field, others = split_helper sep (chars_helper s) in
    string_helper field :: others

  let map f s = string_helper (List.map f (chars_helper s))
  let mapi f s = string_helper (List.mapi f (chars_helper s))
  let fold_left f acc s = List.fold_left f acc (chars_helper s)
  let fold_right f s acc = List.fold_right f (chars_helper s) acc
  let for_all p s = List.for_all p (chars_helper s)
  let exists p s = List.exists p (chars_helper s)
  let iter f s = List.iter f (chars_helper s)
  let iteri f s = List.iteri f (chars_helper s)

  let rec trim_helper chars =
    match chars with (' ' | '\012' | '\n' | '\r' | '\t') :: rest -> trim_helper rest | _ -> chars

  let trim s = string_helper (List.rev (trim_helper (List.rev (trim_helper (chars_helper s)))))
  let escaped s = string_helper (List.concat_map (escape_helper '"') (chars_helper s))
  let uppercase_ascii s = map Char.uppercase_ascii s
  let lowercase_ascii s = map Char.lowercase_ascii s
  let first_helper f s = match chars_helper s with [] -> s | c :: rest -> string_helper (f c :: rest)
  let capitalize_ascii s = first_helper Char.uppercase_ascii s
  let uncapitalize_ascii s = first_helper Char.lowercase_ascii s

  let rec index_helper c i step chars =
    match chars with [] -> None | d :: rest -> if d = c then Some i else index_helper c (i + step) step rest

  let index_from_opt s i c =
    if i < 0 || i > length s then assert false else index_helper c i 1 (drop_helper i (chars_helper s))

  let rindex_from_opt s i c =
    if i < -1 || i >= length s then assert false
    else index_helper c i (-1) (List.rev (take_helper (i + 1) (chars_helper s)))

  let index_from s i c = Option.get (index_from_opt s i c)
  let rindex_from s i c = Option.get (rindex_from_opt s i c)
  let index_opt s c = index_helper c 0 1 (chars_helper s)
  let index s c = Option.get (index_opt s c)
  let rindex_opt s c = rindex_from_opt s (length s - 1) c
  let rindex s c = Option.get (rindex_opt s c)
  let contains_from s i c = index_from_opt s i c <> None
  let rcontains_from s i c = if i < 0 then assert false else rindex_from_opt s i c <> None
  let to_seq s = List.to_seq (chars_helper s)
  let to_seqi s = List.to_seq (List.mapi (fun i c -> (i, c)) (chars_helper s))
  let of_seq chars = string_helper (List.of_seq chars)
  let get_uint8 s i = Char.code (get s i)
  let get_uint16_le s i = get_uint8 s i + 256 * get_uint8 s (i + 1)
  let get_uint16_be s i = 256 * get_uint8 s i + get_uint8 s (i + 1)
  let signed_helper range n = if 2 * n >= range then n - range else n
  let get_int8 s i = signed_helper 256 (get_uint8 s i)
  let get_int16_le s i = signed_helper 65536 (get_uint16_le s i)
  let get_int16_be s i = signed_helper 65536 (get_uint16_be s i)
end

module Int = struct
  type t = int

  let zero = 0
  let one = 1
  let minus_one = -1
  let neg n = - n
  let add a b = a + b
  let sub a b = a - b
  let mul a b = a * b
  let div a b = a / b
  let rem a b = a mod b
  let succ n = succ n
  let pred n = pred n
  let abs n = abs n
  let max_int = max_int
  let min_int = min_int
  let logand a b = a land b
  let logor a b = a lor b
  let logxor a b = a lxor b
  let lognot a = lnot a
  let shift_left a n = a lsl n
  let shift_right a n = a asr n
  let shift_right_logical a n = a lsr n
  let equal (a : int) b = a = b
  let compare (a : int) b = compare a b
  let min (a : int) b = min a b
  let max (a : int) b = max a b
  let to_string n = string_of_int n
end

module Bool = struct
  type t = bool = false | true

  let not = not
  let ( && ) = ( && )
  let ( || ) = ( || )
  let equal (a : bool) b = a = b
  let compare (a : bool) b = compare a b
  let to_int b = if b then 1 else 0
  let to_string b = string_of_bool b
end
